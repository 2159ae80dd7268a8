namespace Phased;

/// <summary>Has something of its own to write with a save that has its own transaction, in the same batch if it can.</summary>
internal interface ISaveCompanion
{
    /// <summary>Stands around EF's write. If that throws, the transaction rolls back and its events may join another.</summary>
    ValueTask<int> WriteAsync(HookedContext context, LocalTransaction transaction, Func<ValueTask<int>> write);

    /// <summary>The changes are written and will not be accepted, so the generated keys will never be in the entities.</summary>
    void OnWrittenUnaccepted(HookedContext context);
}
