namespace Phased.Extensibility;

/// <summary>What an instance must know of its database before a commit, in order to check that commit if its reply is lost.</summary>
/// <param name="Identity">Stays the same across a restart, and changes at a failover.</param>
/// <param name="ConnectionString">That of the connection which asked. Another login may have other rights, and see other tables.</param>
/// <param name="TablesThatMaySkipRows">Those where an insert may be skipped without an error. Null if no command can commit.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record ServerFacts(string Identity, string ConnectionString, IReadOnlySet<string>? TablesThatMaySkipRows);

/// <summary>What a fence has found.</summary>
/// <param name="HasRow">Whether the row was committed. If not, it never will be, or it has been delivered and deleted.</param>
/// <param name="ServerIdentity">If the row is absent, the <see cref="ServerFacts.Identity"/> of the server that says so.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct FenceResult(bool HasRow, string? ServerIdentity);
