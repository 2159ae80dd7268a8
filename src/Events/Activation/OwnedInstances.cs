using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>
/// The observer instances that Phased built in one scope. Most scopes have few, so it has a few slots, and a successor once those
/// are full. It takes no lock, which a constructor that needs the scope's own could deadlock on: a thread claims a slot, and then builds.
/// </summary>
internal sealed class OwnedInstances
{
    private const int SlotCount = 6;
    private const int Free = 0;
    private const int Abandoned = -1;

    private Slots _slots;
    private OwnedInstances? _next;

    public static OwnedInstances Of(IServiceProvider scope) => (OwnedInstances)scope.GetService(typeof(OwnedInstances))!;

    public object? Find(OwnedInstanceSource source)
    {
        for (var page = this; page is not null; page = Volatile.Read(ref page._next))
        {
            for (var i = 0; i < SlotCount; i++)
            {
                ref var slot = ref page._slots[i];
                if (Volatile.Read(ref slot.SourceId) == source.Id)
                {
                    return Volatile.Read(ref slot.Instance);
                }
            }
        }

        return null;
    }

    /// <summary>Slots are claimed in order and never freed, so two threads that want one class meet at the same slot.</summary>
    public object GetOrCreate(OwnedInstanceSource source, IServiceProvider scope)
    {
        for (var page = this; ; page = LazyInitializer.EnsureInitialized(ref page._next, static () => new()))
        {
            for (var i = 0; i < SlotCount; i++)
            {
                ref var slot = ref page._slots[i];
                if (Volatile.Read(ref slot.SourceId) == Free && Interlocked.CompareExchange(ref slot.SourceId, source.Id, Free) == Free)
                {
                    return Build(ref slot, source, scope);
                }

                var isItsSlot = Volatile.Read(ref slot.SourceId) == source.Id;
                if (isItsSlot && (Volatile.Read(ref slot.Instance) ?? WaitForBuilder(ref slot, source)) is { } instance)
                {
                    return instance;
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static object Build(ref Slot slot, OwnedInstanceSource source, IServiceProvider scope)
    {
        slot.BuilderThread = Environment.CurrentManagedThreadId;
        try
        {
            var instance = source.Create(scope);
            Volatile.Write(ref slot.Instance, instance);
            return instance;
        }
        finally
        {
            if (slot.Instance is null)
            {
                Volatile.Write(ref slot.SourceId, Abandoned);
            }
        }
    }

    /// <summary>Returns null if the constructor has thrown.</summary>
    private static object? WaitForBuilder(ref Slot slot, OwnedInstanceSource source)
    {
        if (slot.BuilderThread == Environment.CurrentManagedThreadId)
        {
            throw source.NeedsItself();
        }

        var spinner = default(SpinWait);
        while (Volatile.Read(ref slot.Instance) is null && Volatile.Read(ref slot.SourceId) != Abandoned)
        {
            spinner.SpinOnce();
        }

        return Volatile.Read(ref slot.Instance);
    }

    private struct Slot
    {
        public int SourceId;
        public int BuilderThread;

        /// <summary>Null while it is being built.</summary>
        public object? Instance;
    }

    [InlineArray(SlotCount)]
    private struct Slots
    {
        private Slot _first;
    }
}
