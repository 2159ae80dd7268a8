namespace Phased.Tests.Qualifiers;

public sealed record Login;

public sealed class UrgentAttribute : QualifierAttribute;

public sealed class RoleAttribute(string name) : QualifierAttribute
{
    public string Name { get; } = name;

    [NonBinding]
    public string? Note { get; set; }
}

[AttributeUsage(AttributeTargets.Parameter, AllowMultiple = true)]
public sealed class TagAttribute(string name) : QualifierAttribute
{
    public string Name => name;
}

/// <summary>Writes down the qualifiers of each login.</summary>
public sealed class QualifierSpy(Journal journal)
{
    public void On([Observes] Login e, EventMetadata metadata) => journal.Add(string.Join(' ', metadata.Qualifiers));
}
