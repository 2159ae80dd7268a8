using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>
/// One use of a context, until it is disposed or pooled, or one save of it. It lets go of the context when that is over,
/// since a flow can outlive both.
/// </summary>
internal sealed class FlowEntry : IDisposable
{
    public bool IsSave { get; init; }

    public long MadeAt { get; } = System.Diagnostics.Stopwatch.GetTimestamp();

    /// <summary>What a factory has made, until its first use. Nothing may be asked of it, or it would be configured too early.</summary>
    public DbContext? Unused { get; private set; }

    /// <summary>Null before the context's first use, and once the entry is over.</summary>
    public HookedContext? Context { get; private set; }

    public bool IsOver { get; private set; }

    public void OnCreated(DbContext db) => Unused = db;

    public void Attach(HookedContext context)
    {
        Context = context;
        Unused = null;
    }

    public void Dispose()
    {
        IsOver = true;
        Context = null;
    }
}
