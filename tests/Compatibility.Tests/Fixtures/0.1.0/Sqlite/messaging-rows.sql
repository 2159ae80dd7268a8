INSERT INTO phased_outbox (id, event_id, first_due_at, due_at, lease, order_key, failed_at, attempts, size, format, state, waits, observer, event_name, payload, headers, error)
VALUES ('01A2ACA9-673F-7A1C-A91D-E8213EC3C2BA', '01A2ACA9-673F-7A1C-A91D-E8213EC3C2BA', 1798193112896, 1798193112896, NULL, -7562924109482771786, NULL, 0, 577, 1, 0, 1, 'phased.rabbitmq.shop', 'parcel.sent', '{"OrderKey":"van","Number":4,"Invoice":{"Id":"019b5393-8c00-7a3e-9d41-6f0c2b7e5a18","Buyer":"é漢\uD83D\uDE00''\"\\<{0}@p0\n","Total":1234567890.123456789,"Rate":0.1,"Day":5,"IssuedAt":"2024-02-29T23:59:58.1234567+05:30","Term":"30.12:00:00","Signature":"AH//","Lines":[{"Item":"Mug","Quantity":9223372036854775807},{"Item":"","Quantity":-1}],"Taxes":{"VAT":23,"none":null},"Place":{"Item1":3,"Item2":"top"},"Payment":{"$type":"card","Last4":"4242"}}}', '{"traceparent":"00-0af7651916cd43dd8448eb211c80319c-8015f81e48d2b5ba-01","tracestate":"shop=1","carried":{"tenant":"ac\u0027me"}}', NULL);
INSERT INTO phased_inbox (id, expires_at)
VALUES ('5EA3FD5F-55A4-D950-E69F-BDBFDD001C16', 1798797912712);
INSERT INTO phased_inbox (id, expires_at)
VALUES ('C3AD710D-939A-FCA4-F6B7-05FDD0418826', 1798797912803);
