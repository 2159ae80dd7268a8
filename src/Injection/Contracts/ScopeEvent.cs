namespace Phased.Injection;

/// <summary>
/// Fired when a scope that Phased manages starts or ends, with <see cref="InitializedAttribute"/>,
/// <see cref="BeforeDestroyedAttribute"/> or <see cref="DestroyedAttribute"/>.
/// </summary>
public sealed class ScopeEvent
{
    internal ScopeEvent(BeanScope scope, string? id)
    {
        Scope = scope;
        Id = id;
    }

    /// <summary>The kind of scope.</summary>
    public BeanScope Scope { get; }

    /// <summary>What tells this request, session or conversation from others, if anything does.</summary>
    public string? Id { get; }
}

/// <summary>Qualifies the <see cref="ScopeEvent"/> of a scope that has become ready.</summary>
/// <param name="scope">The kind of scope.</param>
public sealed class InitializedAttribute(BeanScope scope) : QualifierAttribute
{
    /// <summary>The kind of scope.</summary>
    public BeanScope Scope { get; } = scope;
}

/// <summary>Qualifies the <see cref="ScopeEvent"/> of a scope whose instances are about to be destroyed.</summary>
/// <param name="scope">The kind of scope.</param>
public sealed class BeforeDestroyedAttribute(BeanScope scope) : QualifierAttribute
{
    /// <summary>The kind of scope.</summary>
    public BeanScope Scope { get; } = scope;
}

/// <summary>Qualifies the <see cref="ScopeEvent"/> of a scope whose instances have been destroyed.</summary>
/// <param name="scope">The kind of scope.</param>
public sealed class DestroyedAttribute(BeanScope scope) : QualifierAttribute
{
    /// <summary>The kind of scope.</summary>
    public BeanScope Scope { get; } = scope;
}
