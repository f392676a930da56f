"""`community-study`: the five business models of U2Demo on the same homes."""
