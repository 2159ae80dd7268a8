namespace Phased.Outbox.Tests;

// The contracts on each database, with no context.

public sealed class SqliteDapperAtomicityTests() : AtomicityContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperAtomicityTests() : AtomicityContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperAtomicityTests() : AtomicityContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperAtomicityTests() : AtomicityContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperAtomicityTests() : AtomicityContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperFailureTests() : FailureContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperFailureTests() : FailureContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperFailureTests() : FailureContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperFailureTests() : FailureContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperFailureTests() : FailureContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperOrderingTests() : OrderingContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperOrderingTests() : OrderingContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperOrderingTests() : OrderingContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperOrderingTests() : OrderingContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperOrderingTests() : OrderingContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperLeaseTests() : LeaseContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperLeaseTests() : LeaseContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperLeaseTests() : LeaseContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperLeaseTests() : LeaseContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperLeaseTests() : LeaseContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperEffectTests() : EffectContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperEffectTests() : EffectContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperEffectTests() : EffectContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperEffectTests() : EffectContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperEffectTests() : EffectContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperStorageTests() : StorageContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperStorageTests() : StorageContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperStorageTests() : StorageContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperStorageTests() : StorageContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperStorageTests() : StorageContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperConnectionTests() : ConnectionContract(Store.Sqlite);

public sealed class PostgresDapperConnectionTests() : ConnectionContract(Store.Postgres);

public sealed class MariaDbDapperConnectionTests() : ConnectionContract(Store.MariaDb);

public sealed class MySqlDapperConnectionTests() : ConnectionContract(Store.MySql);

public sealed class SqlServerDapperConnectionTests() : ConnectionContract(Store.SqlServer);

public sealed class PostgresDapperScopeTests() : ScopeContract(Store.Postgres);

public sealed class MariaDbDapperScopeTests() : ScopeContract(Store.MariaDb);

public sealed class MySqlDapperScopeTests() : ScopeContract(Store.MySql);

public sealed class SqlServerDapperScopeTests() : ScopeContract(Store.SqlServer);

public sealed class SqliteDapperCreationTests() : CreationContract(Store.Sqlite);

public sealed class PostgresDapperCreationTests() : CreationContract(Store.Postgres);

public sealed class MariaDbDapperCreationTests() : CreationContract(Store.MariaDb);

public sealed class MySqlDapperCreationTests() : CreationContract(Store.MySql);

public sealed class SqlServerDapperCreationTests() : CreationContract(Store.SqlServer);

public sealed class SqliteDapperPolicyTests() : PolicyContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperPolicyTests() : PolicyContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperPolicyTests() : PolicyContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperPolicyTests() : PolicyContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperPolicyTests() : PolicyContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperBatchTests() : BatchContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperBatchTests() : BatchContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperBatchTests() : BatchContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperBatchTests() : BatchContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperBatchTests() : BatchContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperScheduleTests() : ScheduleContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperScheduleTests() : ScheduleContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperScheduleTests() : ScheduleContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperScheduleTests() : ScheduleContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperScheduleTests() : ScheduleContract(Store.SqlServer, Access.Dapper);

public sealed class SqliteDapperStallTests() : StallContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresDapperStallTests() : StallContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbDapperStallTests() : StallContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlDapperStallTests() : StallContract(Store.MySql, Access.Dapper);

public sealed class SqlServerDapperStallTests() : StallContract(Store.SqlServer, Access.Dapper);
