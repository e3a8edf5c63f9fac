"""How a setting is declared, checked and overridden."""
