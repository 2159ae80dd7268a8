namespace Phased;

/// <summary>Stands for the named context in the fire of an event that a save took from an entity.</summary>
internal interface IEntityEvent
{
    /// <summary>The event will not commit, so the entity has it again for its next save.</summary>
    void GiveBack();
}
