"""What a person does on the page."""

from playwright.sync_api import expect

from tests.web.served import SIGNED


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def fill_in(page, fields):
    """Fill in the open form by its labels, sign it and send it."""
    dialog = page.get_by_role("dialog")
    why = {} if "Note" in fields else {"Reason": SIGNED["reason"]}
    for label, value in {**why, "Your name": SIGNED["by"], **fields}.items():
        control = dialog.get_by_label(label)
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)
    dialog.locator("[type=submit]").click()


def act(page, button, fields=None, within=None):
    press(within or page, button)
    fill_in(page, fields or {})
    expect(page.get_by_role("dialog")).to_be_hidden()


def show(page, view):
    """Go to a view, and wait until all of it has come."""
    page.evaluate(
        """view => new Promise(done => {
            if (location.hash === view) return done();
            addEventListener("hashchange", done, { once: true });
            location.hash = view;
        }).then(() => null)""",
        f"#/{view}",
    )
    expect(page.locator("main.live")).to_be_visible()
    expect(page.locator("[aria-busy]")).to_have_count(0)


def card(page, title):
    return page.locator("section.card", has=page.get_by_role("heading", name=title, exact=True))


def tile(page, name):
    return page.locator(".tile", has=page.get_by_text(name, exact=True)).locator("b")
