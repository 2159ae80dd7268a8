namespace Phased.Outbox.Tests;

// Each contract runs with EF Core and without, and those that need no journal with one and without.

public sealed class SqliteSearchTests() : SearchContract(Store.Sqlite, Access.EfCore, Journal.Off);

public sealed class SqliteDapperSearchTests() : SearchContract(Store.Sqlite, Access.Dapper, Journal.On);

public sealed class SqliteMendingTests() : MendingContract(Store.Sqlite, Access.EfCore, Journal.On);

public sealed class SqliteDapperMendingTests() : MendingContract(Store.Sqlite, Access.Dapper, Journal.Off);

public sealed class SqliteJournalTests() : JournalContract(Store.Sqlite, Access.EfCore);

public sealed class SqliteDapperJournalTests() : JournalContract(Store.Sqlite, Access.Dapper);

public sealed class PostgresSearchTests() : SearchContract(Store.Postgres, Access.EfCore, Journal.Off);

public sealed class PostgresDapperSearchTests() : SearchContract(Store.Postgres, Access.Dapper, Journal.On);

public sealed class PostgresMendingTests() : MendingContract(Store.Postgres, Access.EfCore, Journal.On);

public sealed class PostgresDapperMendingTests() : MendingContract(Store.Postgres, Access.Dapper, Journal.Off);

public sealed class PostgresJournalTests() : JournalContract(Store.Postgres, Access.EfCore);

public sealed class PostgresDapperJournalTests() : JournalContract(Store.Postgres, Access.Dapper);

public sealed class MariaDbSearchTests() : SearchContract(Store.MariaDb, Access.EfCore, Journal.Off);

public sealed class MariaDbDapperSearchTests() : SearchContract(Store.MariaDb, Access.Dapper, Journal.On);

public sealed class MariaDbMendingTests() : MendingContract(Store.MariaDb, Access.EfCore, Journal.On);

public sealed class MariaDbDapperMendingTests() : MendingContract(Store.MariaDb, Access.Dapper, Journal.Off);

public sealed class MariaDbJournalTests() : JournalContract(Store.MariaDb, Access.EfCore);

public sealed class MariaDbDapperJournalTests() : JournalContract(Store.MariaDb, Access.Dapper);

public sealed class MySqlSearchTests() : SearchContract(Store.MySql, Access.EfCore, Journal.Off);

public sealed class MySqlDapperSearchTests() : SearchContract(Store.MySql, Access.Dapper, Journal.On);

public sealed class MySqlMendingTests() : MendingContract(Store.MySql, Access.EfCore, Journal.On);

public sealed class MySqlDapperMendingTests() : MendingContract(Store.MySql, Access.Dapper, Journal.Off);

public sealed class MySqlJournalTests() : JournalContract(Store.MySql, Access.EfCore);

public sealed class MySqlDapperJournalTests() : JournalContract(Store.MySql, Access.Dapper);

public sealed class SqlServerSearchTests() : SearchContract(Store.SqlServer, Access.EfCore, Journal.Off);

public sealed class SqlServerDapperSearchTests() : SearchContract(Store.SqlServer, Access.Dapper, Journal.On);

public sealed class SqlServerMendingTests() : MendingContract(Store.SqlServer, Access.EfCore, Journal.On);

public sealed class SqlServerDapperMendingTests() : MendingContract(Store.SqlServer, Access.Dapper, Journal.Off);

public sealed class SqlServerJournalTests() : JournalContract(Store.SqlServer, Access.EfCore);

public sealed class SqlServerDapperJournalTests() : JournalContract(Store.SqlServer, Access.Dapper);
