ALTER DATABASE CHARACTER SET utf8mb4;


CREATE TABLE `phased_inbox` (
    `id` char(36) COLLATE ascii_general_ci NOT NULL,
    `expires_at` bigint NOT NULL,
    CONSTRAINT `pk_phased_inbox` PRIMARY KEY (`id`)
) CHARACTER SET=utf8mb4;


CREATE TABLE `phased_outbox` (
    `seq` bigint NOT NULL AUTO_INCREMENT,
    `id` char(36) COLLATE ascii_general_ci NOT NULL,
    `event_id` char(36) COLLATE ascii_general_ci NOT NULL,
    `first_due_at` bigint NOT NULL,
    `due_at` bigint NULL,
    `lease` bigint NULL,
    `order_key` bigint NULL,
    `failed_at` bigint NULL,
    `attempts` int NOT NULL,
    `size` int NOT NULL,
    `format` smallint NOT NULL,
    `state` smallint NOT NULL,
    `waits` smallint NULL,
    `observer` varchar(200) CHARACTER SET utf8mb4 NOT NULL,
    `event_name` longtext CHARACTER SET utf8mb4 NOT NULL,
    `payload` longtext CHARACTER SET utf8mb4 NOT NULL,
    `headers` longtext CHARACTER SET utf8mb4 NULL,
    `error` longtext CHARACTER SET utf8mb4 NULL,
    CONSTRAINT `pk_phased_outbox` PRIMARY KEY (`seq`)
) CHARACTER SET=utf8mb4;


CREATE INDEX `ix_phased_inbox_expiry` ON `phased_inbox` (`expires_at`);


CREATE INDEX `ix_phased_outbox_dead` ON `phased_outbox` (`state`, `id`);


CREATE INDEX `ix_phased_outbox_due` ON `phased_outbox` (`observer`, `format`, `due_at`, `seq`);


CREATE UNIQUE INDEX `ix_phased_outbox_id` ON `phased_outbox` (`id`);


CREATE INDEX `ix_phased_outbox_key` ON `phased_outbox` (`order_key`, `observer`, `waits`, `seq`);


