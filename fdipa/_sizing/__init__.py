"""The method for problems where every bar stays, and limits are evaluated by analysis."""
