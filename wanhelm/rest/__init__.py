"""The one address of a user's REST apps, under the network view."""
