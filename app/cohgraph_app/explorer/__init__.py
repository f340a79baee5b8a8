"""The Streamlit explorer. A page gathers choices, makes one call and shows the result."""
