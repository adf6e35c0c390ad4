"""The Simulation page."""

from playwright.sync_api import expect


def test_a_simulation_is_compared_with_its_truth_and_repeated(app):
    app.open("simulation")
    size = app.page.get_by_role("textbox", name="Size")
    size.fill("8, 9")
    app.click("Simulate and fit")
    app.sees("three or more lengths")
    size.fill("8, 9, 10")
    app.page.get_by_role("spinbutton", name="True rank").fill("2")
    app.page.get_by_role("spinbutton", name="Most components").fill("4")
    app.click("Simulate and fit")
    app.sees("2 / 2")
    app.sees("Mode 3: recovered")
    expect(app.banner).to_contain_text("Simulated")
    app.settle()

    app.page.get_by_role("slider").press("End")
    app.sees("0 / 2")
    app.page.get_by_role("tab", name="Path table").click()
    app.sees("The truth has rank 2")
    app.page.get_by_role("tab", name="Repeated trials").click()
    app.page.get_by_text("Stochastic", exact=True).click()
    app.settle()
    app.click("Run the trials")
    boxes = app.page.locator(".boxlayer .trace")
    expect(boxes).to_have_count(4)

    app.page.reload()
    app.page.get_by_role("tab", name="Repeated trials").click()
    expect(boxes).to_have_count(4)
