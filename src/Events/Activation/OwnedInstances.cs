namespace Phased;

/// <summary>
/// The observer instances that Phased built in one scope. Most scopes have one or two, so it is a linked list. It takes
/// no lock, which a constructor that needs the scope's own could deadlock on: a thread claims an entry, and then builds.
/// </summary>
internal sealed class OwnedInstances
{
    private Entry? _first;

    public static OwnedInstances Of(IServiceProvider scope) => (OwnedInstances)scope.GetService(typeof(OwnedInstances))!;

    public object? Find(OwnedInstanceSource source) => Search(Volatile.Read(ref _first), source)?.Instance;

    public object GetOrCreate(OwnedInstanceSource source, IServiceProvider scope)
    {
        for (var spinner = default(SpinWait); ; spinner.SpinOnce())
        {
            var first = Volatile.Read(ref _first);
            if (Search(first, source) is not { } entry)
            {
                entry = new Entry(source, first);
                if (Interlocked.CompareExchange(ref _first, entry, first) == first)
                {
                    return entry.Build(scope);
                }
            }
            else if (entry.Instance is { } known)
            {
                return known;
            }
            else if (entry.Builder == Environment.CurrentManagedThreadId)
            {
                throw source.NeedsItself();
            }
        }
    }

    private static Entry? Search(Entry? entry, OwnedInstanceSource source)
    {
        while (entry is not null && (entry.Source != source || entry.HasFailed))
        {
            entry = entry.Next;
        }

        return entry;
    }

    private sealed class Entry(OwnedInstanceSource source, Entry? next)
    {
        private volatile object? _instance;
        private volatile bool _hasFailed;

        public OwnedInstanceSource Source => source;

        public Entry? Next => next;

        public int Builder { get; } = Environment.CurrentManagedThreadId;

        /// <summary>Null while it is being built.</summary>
        public object? Instance => _instance;

        public bool HasFailed => _hasFailed;

        public object Build(IServiceProvider scope)
        {
            try
            {
                return _instance = source.Create(scope);
            }
            finally
            {
                _hasFailed = _instance is null;
            }
        }
    }
}
