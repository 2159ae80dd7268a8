INSERT INTO phased_inbox (id, expires_at)
VALUES ('01a2aca9-700d-7cf7-96b4-a53eff46be5a', 1798797915157);
