from benchmarks import manual


def test_the_manual_answers_what_people_ask():
    found = manual.outcomes()
    assert sum(found.values()) >= manual.TARGET * len(found), [question for question in found if not found[question]]
