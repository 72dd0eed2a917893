"""Which method and which sensors should this person use?"""
