"""What a public site needs: settings, shared storage, and long jobs kept within limits."""
