"""The experiments that ship with wanhelm, as YAML files."""
