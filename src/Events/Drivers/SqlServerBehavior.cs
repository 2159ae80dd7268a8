namespace Phased;

/// <summary>SqlClient drops a transaction that the server has rolled back, and sends later commands without it.</summary>
internal sealed class SqlServerBehavior : DatabaseBehavior
{
    internal override string DriverPrefix => "Sql";

    internal override StringComparison SavepointNames => StringComparison.Ordinal;
}
