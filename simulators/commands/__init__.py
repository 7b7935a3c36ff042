"""Commands that need a simulator. The command line finds them by entry point."""
