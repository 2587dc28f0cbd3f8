"""Questions about whole tables whose results draw themselves."""
