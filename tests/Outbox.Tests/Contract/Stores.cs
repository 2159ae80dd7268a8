namespace Phased.Outbox.Tests;

public sealed class SqliteAtomicityTests() : AtomicityContract(Store.Sqlite);

public sealed class PostgresAtomicityTests() : AtomicityContract(Store.Postgres);

public sealed class MariaDbAtomicityTests() : AtomicityContract(Store.MariaDb);

public sealed class MySqlAtomicityTests() : AtomicityContract(Store.MySql);

public sealed class SqlServerAtomicityTests() : AtomicityContract(Store.SqlServer);

public sealed class SqliteFailureTests() : FailureContract(Store.Sqlite);

public sealed class PostgresFailureTests() : FailureContract(Store.Postgres);

public sealed class MariaDbFailureTests() : FailureContract(Store.MariaDb);

public sealed class MySqlFailureTests() : FailureContract(Store.MySql);

public sealed class SqlServerFailureTests() : FailureContract(Store.SqlServer);

public sealed class SqliteOrderingTests() : OrderingContract(Store.Sqlite);

public sealed class PostgresOrderingTests() : OrderingContract(Store.Postgres);

public sealed class MariaDbOrderingTests() : OrderingContract(Store.MariaDb);

public sealed class MySqlOrderingTests() : OrderingContract(Store.MySql);

public sealed class SqlServerOrderingTests() : OrderingContract(Store.SqlServer);

public sealed class SqliteLeaseTests() : LeaseContract(Store.Sqlite);

public sealed class PostgresLeaseTests() : LeaseContract(Store.Postgres);

public sealed class MariaDbLeaseTests() : LeaseContract(Store.MariaDb);

public sealed class MySqlLeaseTests() : LeaseContract(Store.MySql);

public sealed class SqlServerLeaseTests() : LeaseContract(Store.SqlServer);

public sealed class SqliteEffectTests() : EffectContract(Store.Sqlite);

public sealed class PostgresEffectTests() : EffectContract(Store.Postgres);

public sealed class MariaDbEffectTests() : EffectContract(Store.MariaDb);

public sealed class MySqlEffectTests() : EffectContract(Store.MySql);

public sealed class SqlServerEffectTests() : EffectContract(Store.SqlServer);

public sealed class SqliteStorageTests() : StorageContract(Store.Sqlite);

public sealed class PostgresStorageTests() : StorageContract(Store.Postgres);

public sealed class MariaDbStorageTests() : StorageContract(Store.MariaDb);

public sealed class MySqlStorageTests() : StorageContract(Store.MySql);

public sealed class SqlServerStorageTests() : StorageContract(Store.SqlServer);

public sealed class SqliteDatabaseTests() : DatabaseContract(Store.Sqlite);

public sealed class PostgresDatabaseTests() : DatabaseContract(Store.Postgres);

public sealed class MariaDbDatabaseTests() : DatabaseContract(Store.MariaDb);

public sealed class MySqlDatabaseTests() : DatabaseContract(Store.MySql);

public sealed class SqlServerDatabaseTests() : DatabaseContract(Store.SqlServer);

public sealed class SqliteScriptTests() : ScriptContract(Store.Sqlite);

public sealed class PostgresScriptTests() : ScriptContract(Store.Postgres);

public sealed class MariaDbScriptTests() : ScriptContract(Store.MariaDb);

public sealed class MySqlScriptTests() : ScriptContract(Store.MySql);

public sealed class SqlServerScriptTests() : ScriptContract(Store.SqlServer);

public sealed class PostgresLockTests() : LockContract(Store.Postgres);

public sealed class MariaDbLockTests() : LockContract(Store.MariaDb);

public sealed class MySqlLockTests() : LockContract(Store.MySql);

public sealed class SqlServerLockTests() : LockContract(Store.SqlServer);
