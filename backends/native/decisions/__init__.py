"""The chances that a study's rule needs: of crossing bounds at looks, and of several tests together."""
