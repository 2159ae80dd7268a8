namespace Phased.Extensibility;

/// <summary>The unsaved changes that an event announces.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IEventChanges
{
    /// <summary>Whether there were some, and none of them will be stored.</summary>
    bool AreDiscarded { get; }

    /// <summary>The event's in-progress observers have run or thrown. What they changed is no news for the next fire.</summary>
    void OnObserved();
}
