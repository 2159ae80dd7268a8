namespace Phased.Injection;

/// <summary>Builds the beans that are <see cref="EagerAttribute"/>.</summary>
internal sealed class EagerBeans(Injector injector, BeanCatalog catalog, OrdinaryServices services, ContextManager contexts)
{
    public void Build()
    {
        foreach (var bean in catalog.Beans.Where(bean => bean.Definition.IsEager && !IsReplaced(bean)))
        {
            injector.InstanceOf(bean, contexts.Application);
        }
    }

    /// <summary>Whether a service, such as a test double, was registered over the bean's own class or its producer's type.</summary>
    private bool IsReplaced(BeanModel bean)
    {
        var type = bean.Definition.Producer?.Type ?? bean.Definition.Class;
        return bean.Qualifiers.Any(qualifier => qualifier is not AnyAttribute && services.Replaces(new InjectionPoint(type, [qualifier])));
    }
}
