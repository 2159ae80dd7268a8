namespace Phased.Outbox.Tests;

// The contracts on each database, through EF Core.

public sealed class SqliteAtomicityTests() : AtomicityContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresAtomicityTests() : AtomicityContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbAtomicityTests() : AtomicityContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlAtomicityTests() : AtomicityContract(Store.MySql, Access.EfCore);

public sealed class SqlServerAtomicityTests() : AtomicityContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteFailureTests() : FailureContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresFailureTests() : FailureContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbFailureTests() : FailureContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlFailureTests() : FailureContract(Store.MySql, Access.EfCore);

public sealed class SqlServerFailureTests() : FailureContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteOrderingTests() : OrderingContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresOrderingTests() : OrderingContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbOrderingTests() : OrderingContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlOrderingTests() : OrderingContract(Store.MySql, Access.EfCore);

public sealed class SqlServerOrderingTests() : OrderingContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteLeaseTests() : LeaseContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresLeaseTests() : LeaseContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbLeaseTests() : LeaseContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlLeaseTests() : LeaseContract(Store.MySql, Access.EfCore);

public sealed class SqlServerLeaseTests() : LeaseContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteEffectTests() : EffectContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresEffectTests() : EffectContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbEffectTests() : EffectContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlEffectTests() : EffectContract(Store.MySql, Access.EfCore);

public sealed class SqlServerEffectTests() : EffectContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteStorageTests() : StorageContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresStorageTests() : StorageContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbStorageTests() : StorageContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlStorageTests() : StorageContract(Store.MySql, Access.EfCore);

public sealed class SqlServerStorageTests() : StorageContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteSaveTests() : SaveContract(Store.Sqlite);

public sealed class PostgresSaveTests() : SaveContract(Store.Postgres);

public sealed class MariaDbSaveTests() : SaveContract(Store.MariaDb);

public sealed class MySqlSaveTests() : SaveContract(Store.MySql);

public sealed class SqlServerSaveTests() : SaveContract(Store.SqlServer);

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

public sealed class SqlitePolicyTests() : PolicyContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresPolicyTests() : PolicyContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbPolicyTests() : PolicyContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlPolicyTests() : PolicyContract(Store.MySql, Access.EfCore);

public sealed class SqlServerPolicyTests() : PolicyContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteBatchTests() : BatchContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresBatchTests() : BatchContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbBatchTests() : BatchContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlBatchTests() : BatchContract(Store.MySql, Access.EfCore);

public sealed class SqlServerBatchTests() : BatchContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteScheduleTests() : ScheduleContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresScheduleTests() : ScheduleContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbScheduleTests() : ScheduleContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlScheduleTests() : ScheduleContract(Store.MySql, Access.EfCore);

public sealed class SqlServerScheduleTests() : ScheduleContract(Store.SqlServer, Access.EfCore);

public sealed class SqliteStallTests() : StallContract(Store.Sqlite, Access.EfCore);

public sealed class PostgresStallTests() : StallContract(Store.Postgres, Access.EfCore);

public sealed class MariaDbStallTests() : StallContract(Store.MariaDb, Access.EfCore);

public sealed class MySqlStallTests() : StallContract(Store.MySql, Access.EfCore);

public sealed class SqlServerStallTests() : StallContract(Store.SqlServer, Access.EfCore);
