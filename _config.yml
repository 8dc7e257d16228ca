# Build with `pedlib book`, which runs the notebooks and fills in the computed parts of the pages.
title: "pedlib: an anisotropic pedestrian model, reproduced"
author: the pedlib contributors
copyright: "2026"
only_build_toc_files: true
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, attrs_inline, colon_fence, deflist, dollarmath, substitution]

html:
  favicon: book/_static/favicon.svg

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx-mathjax-offline
    - sphinx_proof
  config:
    html_static_path: [book/_static]
    html_css_files: [pedlib.css]
    html_theme_options:
      navbar_persistent: []  # or the theme shows two search boxes
      use_fullscreen_button: false
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    bibtex_reference_style: author_year
    autodoc_member_order: bysource
    autodoc_typehints: description
    autodoc_typehints_description_target: documented
    autodoc_preserve_defaults: true
    napoleon_use_ivar: true
    toc_object_entries_show_parents: hide
    nitpicky: true
    # Annotations name other packages' types, and the book is built without the network to look them up.
    nitpick_ignore_regex:
      - ["py:(class|obj|data)", "(?!pedlib\\.[A-Z]).*"]
