site_name: curvestream
site_dir: build/manual
strict: true
use_directory_urls: false  # so that the built pages also open from a disk

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host
  navigation_depth: 2
extra_css: [style.css]

hooks: [docs/menu.py]
exclude_docs: |
  menu.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
