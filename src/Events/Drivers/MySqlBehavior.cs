using System.Data.Common;

namespace Phased;

/// <summary>MySQL and MariaDB end a transaction at a deadlock or a DDL statement, and their drivers do not notice.</summary>
internal sealed class MySqlBehavior : DatabaseBehavior
{
    internal override string DriverPrefix => "MySql";

    internal override bool DropsRolledBackTransactions => false;

    internal override bool ThrowsInBrokenScopes => true;

    internal override TransactionProbe CreateProbe(DbConnection connection, DbTransaction? transaction) =>
        new MySqlProbe(this, connection, transaction);
}
