from .sending import csv_file, form

ROUTES = {
    "/catalog/-/load/": form("editor", file=csv_file),
    "/catalog/-/load/{upload}/": {"GET": "editor"},
    "/catalog/-/load/{upload}/check/": {"POST": "editor"},
    "/catalog/-/load/{upload}/load/": {"POST": ("editor", {"layer": "raw", "table": "new", "mode": "new"})},
    "/catalog/-/load/{upload}/progress/": {"GET": "editor"},
    "/catalog/-/load/{upload}/discard/": {"POST": "editor"},
    "/api/v1/loads/": {"POST": ("editor", {"file": csv_file, "table": "raw.new"})},
    "/api/v1/loads/preview/": {"POST": ("editor", {"file": csv_file})},
}
