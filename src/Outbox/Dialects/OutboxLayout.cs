namespace Phased.Extensibility;

/// <summary>All that it takes to write an outbox's statements.</summary>
/// <param name="Dialect">The SQL of its database.</param>
/// <param name="Tables">The names of its tables and columns.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record OutboxLayout(SqlDialect Dialect, OutboxTables Tables);
