using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>EF's state manager, in public types. Unlike the context's <c>ChangeTracker</c>, it never detects changes by itself.</summary>
internal interface IChangeTracking
{
    int Count { get; }

    int ChangedCount { get; }

    int AddedCount { get; }

    IEnumerable<IUpdateEntry> Entries { get; }

    /// <summary>The entries that are added, modified or deleted.</summary>
    IEnumerable<IUpdateEntry> Changed { get; }

    /// <summary>Whether the application's <c>SavingChanges</c> interceptors are running.</summary>
    bool IsIntercepting { get; }

    /// <summary>Whether a save is writing its changes, or accepting them.</summary>
    bool IsWriting { get; }

    /// <summary>Whether <c>AcceptAllChanges</c> is running.</summary>
    bool IsAcceptingAll { get; }

    /// <summary>Whether EF is passing a deletion on to the entities that depend on it.</summary>
    bool IsCascading { get; }

    object EntityOf(IUpdateEntry entry);

    /// <summary>Returns null if the entity is not tracked.</summary>
    IUpdateEntry? FindEntry(object entity, IEntityType type);

    /// <summary>The tracked entities that an entity's foreign keys lead to.</summary>
    IEnumerable<IUpdateEntry> PrincipalsOf(IUpdateEntry entry);

    /// <summary>Detects changes, unless the application has turned that off.</summary>
    void Detect();

    void Detach(IEnumerable<IUpdateEntry> entries);

    /// <summary>EF's own save, with nothing of Phased around it.</summary>
    ValueTask<int> WriteAsync(bool acceptAllChanges, Execution execution);

    /// <summary>Accepts written changes as a save would.</summary>
    void Accept(IEnumerable<IUpdateEntry> written);

    /// <summary>Forgets the keys and other values that the database generated for changes that were then rolled back.</summary>
    void DiscardGeneratedValues();
}
