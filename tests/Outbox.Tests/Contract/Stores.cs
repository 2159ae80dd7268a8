namespace Phased.Outbox.Tests;

public sealed class SqliteAtomicityTests() : AtomicityContract(Store.Sqlite);

public sealed class PostgresAtomicityTests() : AtomicityContract(Store.Postgres);

public sealed class MariaDbAtomicityTests() : AtomicityContract(Store.MariaDb);

public sealed class SqliteFailureTests() : FailureContract(Store.Sqlite);

public sealed class PostgresFailureTests() : FailureContract(Store.Postgres);

public sealed class MariaDbFailureTests() : FailureContract(Store.MariaDb);

public sealed class SqliteOrderingTests() : OrderingContract(Store.Sqlite);

public sealed class PostgresOrderingTests() : OrderingContract(Store.Postgres);

public sealed class MariaDbOrderingTests() : OrderingContract(Store.MariaDb);

public sealed class SqliteLeaseTests() : LeaseContract(Store.Sqlite);

public sealed class PostgresLeaseTests() : LeaseContract(Store.Postgres);

public sealed class MariaDbLeaseTests() : LeaseContract(Store.MariaDb);

public sealed class SqliteEffectTests() : EffectContract(Store.Sqlite);

public sealed class PostgresEffectTests() : EffectContract(Store.Postgres);

public sealed class MariaDbEffectTests() : EffectContract(Store.MariaDb);

public sealed class SqliteStorageTests() : StorageContract(Store.Sqlite);

public sealed class PostgresStorageTests() : StorageContract(Store.Postgres);

public sealed class MariaDbStorageTests() : StorageContract(Store.MariaDb);

public sealed class SqliteDatabaseTests() : DatabaseContract(Store.Sqlite);

public sealed class PostgresDatabaseTests() : DatabaseContract(Store.Postgres);

public sealed class MariaDbDatabaseTests() : DatabaseContract(Store.MariaDb);
