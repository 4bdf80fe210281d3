"""The wheel serves the demo from outside the checkout, with its pages, styles and manual."""

import re
import subprocess
import sys

import httpx2

from tests.support import ROOT, connect, in_folder, runmcp


def test_an_installed_wheel_serves_the_demo(tmp_path):
    def python(*arguments):
        subprocess.run([sys.executable, "-m", *arguments], check=True, capture_output=True, cwd=tmp_path)

    python("build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    python("pip", "install", "--no-deps", "--no-index", "--target", "site", *tmp_path.glob("dist/*.whl"))
    env, log = in_folder(tmp_path / "data", PYTHONPATH=str(tmp_path / "site")), tmp_path / "log"
    with runmcp(env, "--demo", log=log, command=[sys.executable, tmp_path / "site/bin/nekt"], cwd=tmp_path) as server:
        page = httpx2.get(f"{server.url}/login/", timeout=60, trust_env=False).text
        assets = re.findall(r'(?:href|src)="(/static/[^"]+)"', page)
        assert "Sign in" in page and len(assets) >= 3
        assert {httpx2.get(server.url + asset, trust_env=False).status_code for asset in assets} == {200}
        with connect(server.url, re.search(r"nekt_\w{48}", log.read_text())[0]) as analyst:
            assert analyst.rows("select count(*) from trusted.customer_orders") == [[200]]
            assert "Starter" in str(analyst.ok("ask_about_nekt", question="What does the Starter plan do?"))
