"""What the pages are made of: sheets of HTML, tabs, sliders and captioned figures.

Panel's own layouts measure and redraw every figure whenever a word on the page changes. These are
Panel components that leave the layout to the browser, so a sentence can follow a slider for free.
Their scripts and styles are in `static/`.
"""
