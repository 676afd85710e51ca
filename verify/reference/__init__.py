"""The second route: mpmath alone, in a private context, with nothing imported from derive."""
