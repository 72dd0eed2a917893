"""The maths that several stages share: from features to scores, levels and deliberate acts."""
