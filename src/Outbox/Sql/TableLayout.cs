namespace Phased.Extensibility;

/// <summary>What one of the outbox's tables is called in a database, and how it differs from the standard one.</summary>
/// <param name="Name">The name alone.</param>
/// <param name="Schema">Null for the connection's default.</param>
/// <param name="Quoted">Both, as a statement has them.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record TableLayout(string Name, string? Schema, string Quoted)
{
    /// <summary>Returns a column's name, given its standard one.</summary>
    public Func<string, string> NameOfColumn { get; init; } = static name => name;

    /// <summary>The application's own columns that an insert may have to fill. The database is asked which it demands.</summary>
    public IReadOnlyList<ExtraColumn> ExtraColumns { get; init; } = [];
}

/// <summary>A column that the outbox has no use for.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Value">The SQL of a value that satisfies it.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ExtraColumn(string Name, string Value);
