-- Rows of format 1. Every later version must deliver them, so never change this file: add another.
INSERT INTO phased_outbox (id, event_id, observer, event_name, format, state, attempts, first_due_at, due_at, lease, order_key, waits, size, payload, headers, error) VALUES
-- Plain.
('01900000-0000-7000-8000-000000000001', '01900000-0000-7000-8000-000000000001', 'ship', 'order.placed', 1, 0, 0, 1700000000000, 1700000000000, NULL, NULL, NULL, 12, '{"Number":1}', NULL, NULL),
-- Under former names, with the expired lease of an instance that died.
('01900000-0000-7000-8000-000000000002', '01900000-0000-7000-8000-000000000002', 'dispatch', 'Shop.OrderCreated', 1, 0, 0, 1700000000000, 1700000030000, 42, NULL, NULL, 12, '{"Number":2}', NULL, NULL),
-- With all headers, after two failures.
('01900000-0000-7000-8000-000000000003', '01900000-0000-7000-8000-000000000103', 'ship-eu', 'order.placed', 1, 0, 2, 1700000000000, 1700000003000, NULL, NULL, NULL, 250, '{"Number":3}',
 '{"traceparent":"00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01","tracestate":"a=1","carried":{"tenant":"acme"},"qualifiers":[{"type":"Phased.Outbox.Tests.RegionAttribute","values":{"code":"eu","note":"fragile"}}]}', 'Timed out.'),
-- Two of the key order-7, the second parked behind the first.
('01900000-0000-7000-8000-000000000004', '01900000-0000-7000-8000-000000000004', 'step', 'order.stepped', 1, 0, 0, 1700000000000, 1700000000000, NULL, -2338221418368716233, 1, 33, '{"OrderKey":"order-7","Number":4}', NULL, NULL),
('01900000-0000-7000-8000-000000000005', '01900000-0000-7000-8000-000000000005', 'step', 'order.stepped', 1, 0, 0, 1700000000000, NULL, NULL, -2338221418368716233, 1, 33, '{"OrderKey":"order-7","Number":5}', NULL, NULL),
-- Scheduled.
('01900000-0000-7000-8000-000000000007', '01900000-0000-7000-8000-000000000007', 'remind', 'order.reminder', 1, 0, 0, 1700000000000, 1700000000000, NULL, NULL, NULL, 48, '{"Number":7,"DueAt":"2023-11-14T22:13:20+00:00"}', NULL, NULL),
-- Ordered, with its effect already committed.
('01900000-0000-7000-8000-000000000008', '01900000-0000-7000-8000-000000000008', 'step', 'order.stepped', 1, 4, 0, 1700000000000, 1700000030000, 42, 1, 0, 31, '{"OrderKey":"other","Number":8}', NULL, NULL),
-- A dead letter.
('01900000-0000-7000-8000-000000000009', '01900000-0000-7000-8000-000000000009', 'ship', 'order.placed', 1, 5, 3, 1700000000000, NULL, NULL, NULL, NULL, 12, '{"Number":9}', NULL, 'The carrier refused.');
