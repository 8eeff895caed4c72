"""The local walker, which follows a plan and places the feet."""
