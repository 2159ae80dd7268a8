namespace Phased.Extensibility;

/// <summary>The <see cref="FireOrigin.Resource"/> of an event that a save took from an entity.</summary>
[Experimental(Seams.DiagnosticId)]
public interface IEntityEvent
{
    /// <summary>The event will not commit, so the entity has it again for its next save.</summary>
    void GiveBack();
}
