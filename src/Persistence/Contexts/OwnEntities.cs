namespace Phased;

/// <summary>The names of the entity types that Phased adds to a model. Migrations have them, so they never change.</summary>
internal static class OwnEntities
{
    public const string Outbox = "Phased.Outbox";
    public const string Inbox = "Phased.Inbox";
}
