"""How fast a person will talk: a wearer made of their trials uses the live stages."""
