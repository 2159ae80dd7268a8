using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// The base of attributes that tell events, or services, of one type apart. Qualifiers are compared by type and by the
/// values of their members. Give a subclass <c>AllowMultiple = true</c> to make it repeatable.
/// </summary>
[AttributeUsage(AttributeTargets.Parameter | AttributeTargets.Class | AttributeTargets.Method | AttributeTargets.Property | AttributeTargets.Field)]
[DynamicallyAccessedMembers(QualifierShape.Members)]
public abstract class QualifierAttribute : FromKeyedServicesAttribute
{
    /// <summary>Makes the qualifier the key of the parameter that it marks.</summary>
    protected QualifierAttribute()
        : base(new QualifierKey()) => ((QualifierKey)Key!).Qualifier = this;

    internal QualifierShape Shape => field ??= QualifierShape.Of(this);

    /// <summary>Compares the types and all members, those marked <see cref="NonBindingAttribute"/> too.</summary>
    /// <param name="obj">Another qualifier, or its key.</param>
    public sealed override bool Equals([NotNullWhen(true)] object? obj) =>
        (obj is QualifierKey key ? key.Qualifier : obj) is QualifierAttribute other && Shape.Same(this, other, bindingOnly: false);

    /// <inheritdoc/>
    public sealed override int GetHashCode() => Shape.Hash(this);

    /// <summary>Returns the name and the values, as in <c>Role(Name = "admin")</c>.</summary>
    public override string ToString() => Shape.Describe(this);

    /// <summary>Compares the types and the members that are not marked <see cref="NonBindingAttribute"/>.</summary>
    internal bool Binds(QualifierAttribute other) => Shape.Same(this, other, bindingOnly: true);
}
