"""Live runs as people meet them: the launch, the narration, the summary and the prompt."""
