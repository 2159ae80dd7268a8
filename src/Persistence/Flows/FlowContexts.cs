namespace Phased;

/// <summary>
/// The contexts that an async flow has made or used, and the saves in progress in it. No scope lists a context from a
/// factory, and an interceptor's <see cref="IEvent{T}"/> may have no scope, so this is how their fires find them.
/// </summary>
internal static class FlowContexts
{
    // A context that is never disposed stays in its flow, so a flow that leaks them keeps only the latest.
    private const int Most = 32;

    private static readonly AsyncLocal<FlowEntry[]?> Current = new();

    /// <summary>Oldest first. Some may be over.</summary>
    public static FlowEntry[] Entries => Current.Value ?? [];

    /// <summary>Adds an entry, unless it is there. The caller of an async method does not see what is added in it.</summary>
    public static FlowEntry Add(FlowEntry entry)
    {
        var entries = Entries;
        if (Array.IndexOf(entries, entry) >= 0)
        {
            return entry;
        }

        List<FlowEntry> live = [.. entries.Where(static other => !other.IsOver), entry];
        if (live.Count > Most)
        {
            // Rather an old one that was never used, and so could not tell of its disposal.
            live.RemoveAt(Math.Max(0, live.FindIndex(0, Most / 2, static other => other.Context is null)));
        }

        Current.Value = [.. live];
        return entry;
    }

    /// <summary>Returns the entry for a context's first use: the one that its factory made in this flow, or else a new one.</summary>
    public static FlowEntry Attach(HookedContext context)
    {
        var entry = Array.FindLast(Entries, entry => entry.Unused == context.Db) ?? new FlowEntry();
        entry.Attach(context);
        return entry;
    }

    /// <summary>Fires of this flow join the context's save until the result is disposed.</summary>
    public static FlowEntry EnterSave(HookedContext context)
    {
        var entry = new FlowEntry { IsSave = true };
        entry.Attach(context);
        return Add(entry);
    }

    /// <summary>Hides all entries until the calling async method ends.</summary>
    public static void Leave()
    {
        if (Current.Value is not null)
        {
            Current.Value = null;
        }
    }
}
