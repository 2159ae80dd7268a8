using System.ComponentModel;
using Phased.Injection;

namespace Phased.Infrastructure;

/// <summary>For generated code: what the generator found in one assembly.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public abstract class BeanModule
{
    /// <summary>Adds the injector if it is not there, and the beans of those modules that it does not have.</summary>
    /// <param name="events">The bus.</param>
    /// <param name="module">The module of the calling project.</param>
    public static EventsBuilder Add(EventsBuilder events, BeanModule module)
    {
        // So that a durable event may carry them.
        events.Registrations.QualifierTypes.UnionWith([typeof(NamedAttribute), typeof(NewAttribute)]);
        events.Registrations.QualifierTypes.UnionWith(
            [typeof(InitializedAttribute), typeof(BeforeDestroyedAttribute), typeof(DestroyedAttribute)]);
        BeanServices.Add(events.Services, module);
        return events;
    }

    /// <summary>The modules of the assemblies that this one references.</summary>
    public abstract BeanModule[] References();

    /// <summary>Makes the definitions.</summary>
    /// <param name="beans">Where to put them.</param>
    public abstract void DescribeBeans(ICollection<BeanDefinition> beans);

    /// <summary>
    /// The closed generic types that the assembly's code asks for and that may be beans. The container has no open factories,
    /// so each is registered by itself.
    /// </summary>
    public abstract Type[] MentionedTypes();

    /// <summary>
    /// Never called. It names the value types among the arguments of <see cref="MentionedTypes"/>, as calls to
    /// <see cref="Instantiate{T1}"/>, so that NativeAOT compiles the generic beans of every assembly for them.
    /// </summary>
    /// <param name="module">Stands for every module.</param>
    public virtual void NameTypeArguments(BeanModule module)
    {
    }

    /// <summary>Never called. It closes the module's templates that have one type parameter.</summary>
    public virtual void Instantiate<T1>()
    {
    }

    /// <summary>Never called. It closes the module's templates that have two type parameters.</summary>
    public virtual void Instantiate<T1, T2>()
    {
    }
}
